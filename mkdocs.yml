site_name: wdstools
site_dir: build/manual
use_directory_urls: false # so that the site opens from a folder, with no server
theme:
  name: readthedocs
  highlightjs: false # it would be fetched from the internet
markdown_extensions: [md_in_html, tables, fenced_code]
extra_css: [manual.css]
validation:
  omitted_files: warn
  anchors: warn
hooks: [tools/source_links.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            show_root_toc_entry: false
            show_source: false
            show_bases: false
            separate_signature: true
            docstring_section_style: list
            docstring_options: {warn_missing_types: false, returns_named_value: false, returns_multiple_items: false}
nav:
  - index.md
  - Getting started:
      - setup.md
      - first-study.md
      - first-study-ar.md
      - worked-study.md
      - watercad.md
  - The master plan:
      - scenarios.md
      - egyptian-code.md
      - plan.md
      - new-areas.md
      - checking-a-plan.md
      - studies.md
  - Reports:
      - reports.md
      - word.md
      - page.md
      - output.md
  - The model:
      - networks.md
      - inputs.md
      - excel.md
      - gis.md
      - calibration.md
      - reduce.md
  - Analyses:
      - simulation.md
      - solvers.md
      - fire.md
      - outages.md
      - design.md
      - schedule.md
      - power-cuts.md
      - plan-operation.md
      - rationing.md
      - calc.md
  - Reference:
      - troubleshooting.md
      - glossary.md
      - api.md
      - api-calc.md
      - limits.md
      - benchmarks.md
      - architecture.md
      - translating.md
