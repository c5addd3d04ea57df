// `Client` talks to the editor's server, which holds the plan and all rules.

const POLL_MILLISECONDS = { idle: 1500, searching: 300 };

export class Client {
  /** `onReply` gets each reply on the state, and `known` returns the keys of the page's routes. */
  constructor(onReply, known) {
    this.onReply = onReply;
    this.known = known;
    this.version = -1; // of the state that the page shows
    this.queue = Promise.resolve();
    this.waiting = 0; // the number of requests in the queue
    this.isSearching = false;
    this.isPaused = false; // whether the page must not change unless the user asks for it
  }

  /** Return the server's answer to a question, or an object with an `error`. */
  async ask(name, question) {
    try {
      const request = { method: "POST", body: JSON.stringify(question) };
      const response = await fetch(name, { ...request, referrerPolicy: "same-origin" });
      if (response.status < 500) return await response.json();
      return { error: "the editor failed; its terminal says why" };
    } catch {
      const error = "The editor has stopped. Start filo2x edit again: your edits are kept.";
      return { error, isOffline: true };
    }
  }

  /**
   * Send a command after those that are under way, or with none only ask for the state. The command
   * may be a function, which makes it from what the page shows when its turn has come.
   */
  send(command) {
    this.waiting++;
    if (command) document.body.setAttribute("aria-busy", "true");
    this.queue = this.queue.then(async () => {
      try {
        const made = typeof command === "function" ? command() : command;
        const question = { version: this.version, known: this.known(), command: made };
        const reply = await this.ask("state", question);
        if (!command && this.isPaused) return;
        this.version = reply.version ?? this.version;
        this.isSearching = Boolean(reply.progress);
        this.onReply(reply, Boolean(command));
      } catch (error) {
        reportError(error); // Later commands must still be sent.
      } finally {
        if (--this.waiting === 0) document.body.removeAttribute("aria-busy");
      }
    });
    return this.queue;
  }

  /** Ask for the state now and then, to follow a search or another tab. */
  async poll() {
    if (!this.waiting && !this.isPaused) await this.send();
    clearTimeout(this.timer);
    const delay = POLL_MILLISECONDS[this.isSearching ? "searching" : "idle"];
    this.timer = setTimeout(() => this.poll(), delay);
  }
}
