site_name: battery-cosim
site_dir: build/site
strict: true
use_directory_urls: false
hooks: [docs/site.py]
exclude_docs: site.py
not_in_nav: records/*
validation: {anchors: warn, omitted_files: warn, unrecognized_links: warn}
theme: {name: readthedocs, highlightjs: false}
extra_css: [site.css]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_source: false
            show_bases: false
            show_if_no_docstring: true
            show_signature_annotations: true
            show_root_heading: true
            merge_init_into_class: true
            filters: ["!^_", "!^model_config$"]
nav:
  - Overview: index.md
  - Walk-throughs:
      - walkthroughs/controller.md
      - walkthroughs/simulink.md
      - walkthroughs/logs.md
  - Running:
      - scenarios.md
      - results.md
      - cars.md
      - weather.md
      - studies.md
      - benchmark.md
      - life.md
  - Your own parts:
      - python.md
      - fmu.md
      - export.md
      - bms-calibration.md
      - validation.md
      - file-formats.md
  - The models:
      - plants.md
      - thermal.md
      - bms.md
      - predictors.md
      - controllers.md
      - equations.md
  - Reference:
      - glossary.md
      - api.md
      - papers.md
      - speed.md
      - architecture.md
