site_name: Gatepost
use_directory_urls: false
hooks: [scripts/manual_hooks.py]
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
markdown_extensions: [pymdownx.superfences, {toc: {permalink: true}}]
validation: {omitted_files: warn, anchors: warn, unrecognized_links: warn}
nav:
  - getting-started.md
  - How to:
      - mail.md
      - too-much-spam.md
      - held-message.md
      - migrating.md
      - deployment.md
      - doctor.md
      - scaling.md
      - backup.md
      - upgrading.md
  - Reference:
      - forms.md
      - http.md
      - browser.md
      - javascript.md
      - any-stack.md
      - languages.md
      - gates.md
      - fields.md
      - content-filter.md
      - learning.md
      - retention.md
      - delivery.md
      - console.md
      - workspaces.md
      - exports.md
      - api.md
      - library.md
      - settings.md
  - Background:
      - performance.md
      - architecture.md
      - glossary.md
