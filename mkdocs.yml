# `make docs` builds the site. It needs no network, and works when it is opened from disk.
site_name: jaxnav
site_dir: out/site
strict: true
hooks: [manual/hooks.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  custom_dir: manual/theme
  font: false
  palette: { primary: blue grey }
  icon: { logo: material/airplane }
  features: [navigation.tabs, navigation.footer, content.code.copy]
extra_css: [manual.css]
extra:
  polyfills: [iframe-worker.js]

markdown_extensions:
  - mdx_truly_sane_lists # lists nest as on a code host
  - pymdownx.arithmatex: { generic: true, inline_syntax: [dollar], block_syntax: [dollar] }
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 2
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
              warn_missing_types: false
              warn_unknown_params: false # Griffe does not see the constructor of an Equinox module
            docstring_section_style: list
            extensions: [griffe_inherited_docstrings]
            inherited_members: true
            line_length: 90
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/first-campaign.md
      - tutorials/log-to-track.md
      - tutorials/mission.md
      - tutorials/gradients.md
      - tutorials/own-navigator.md
  - How-to guides:
      - Recorded flights:
          - how-to/logs.md
          - how-to/navigate.md
          - how-to/live.md
      - Aircraft and sensors:
          - how-to/aircraft.md
          - how-to/flight-test.md
          - how-to/identify.md
          - how-to/fit-report.md
          - how-to/uncertainty.md
          - how-to/sensors.md
      - Simulation:
          - how-to/scenarios.md
          - how-to/missions.md
          - how-to/campaigns.md
          - how-to/wind.md
      - how-to/python.md
      - how-to/analysis.md
      - how-to/troubleshooting.md
  - Method:
      - method/overview.md
      - method/motion.md
      - method/navigators.md
      - method/filters.md
      - method/simulation.md
      - method/identification.md
      - Results:
          - results/navigation.md
          - results/identification.md
          - results/thesis.md
          - results/speed.md
  - Reference:
      - reference/commands.md
      - reference/files.md
      - reference/outputs.md
      - reference/logs.md
      - reference/missions.md
      - reference/coefficients.md
      - reference/glossary.md
      - reference/python.md
  - Contributing: contributing.md
