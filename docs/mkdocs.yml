# `nox -s docs` copies the pages listed below into a temporary folder, `pages`, beside this file.
site_name: filo2x
docs_dir: pages
theme: readthedocs
nav:
  - README.md
  - docs/tutorial.md
  - docs/python.md
  - docs/tables.md
  - docs/maps.md
  - docs/addresses.md
  - docs/day.md
  - docs/page.md
  - docs/problems.md
  - docs/solving.md
  - docs/vroom.md
  - docs/formats.md
  - docs/api.md
  - docs/performance.md
  - docs/architecture.md
  - docs/development.md
  - instances/README.md
  - CHANGELOG.md
validation:
  anchors: warn
