"""This package holds the containers, stop rules, cooling and messages that both engines use."""
