site_name: Gatepost
use_directory_urls: false
# The hooks build the navigation from the groups in docs/index.md. Add a new page there.
hooks: [scripts/manual_hooks.py]
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
markdown_extensions: [pymdownx.superfences, {toc: {permalink: true}}]
validation: {omitted_files: warn, anchors: warn, unrecognized_links: warn}
