# The manual: `mkdocs serve` to read it, `mkdocs build` to write it to site/.
site_name: lotsim
site_description: Discrete-event Monte Carlo simulation of lot-sizing inventory systems
strict: true
use_directory_urls: false  # The pages then open from disk too.
hooks: [.ci/manual.py]
watch: [README.md]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # The site loads nothing from other hosts.
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey }
    - { media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey }
  features: [content.code.copy, navigation.sections, navigation.tabs, search.highlight]

extra_css: [manual.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  # The separator splits dotted names, so that `lotsim.simulate` is found by "simulate".
  - search: { separator: '[\s\-,:!=\[\]()"`/]+|\.(?!\d)' }
  - mkdocstrings:
      handlers:
        python:
          paths: [.links]
          options:
            extensions: [.ci/manual.py]
            docstring_style: null
            inherited_members: true
            members_order: source
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true

nav:
  - Start:
      - Home: index.md
      - Installing: install.md
      - Tutorial: tutorial.md
  - Guides:
      - Papers and formulas:
          - guides/auditing-a-paper.md
          - guides/checking-formulas.md
      - Experiments:
          - guides/risk.md
          - guides/what-if.md
          - guides/experiments.md
          - guides/unknowns.md
          - guides/exhibits.md
          - guides/publishing.md
          - guides/clusters.md
      - Extensions of the model:
          - guides/payment-terms.md
          - guides/defects.md
          - guides/unequal-cycles.md
          - guides/fuzzy-parameters.md
          - guides/several-items.md
      - Real sales:
          - guides/reading-tables.md
          - guides/fitting-data.md
          - guides/backtests.md
          - guides/planning.md
      - Your own code:
          - guides/own-process.md
          - guides/own-policy.md
  - Reference:
      - reference/commands.md
      - reference/results.md
      - reference/scenario-files.md
      - reference/formulas.md
      - reference/fields.md
      - reference/distributions.md
      - reference/rules.md
      - reference/conventions.md
      - reference/statistics.md
      - reference/input-uncertainty.md
      - reference/search.md
      - glossary.md
      - bibliography.md
  - Python API:
      - api/calls.md
      - api/results.md
      - api/scenario.md
      - api/scripting.md
  - Models:
      - models/learning-epq.md
      - models/credit-epq.md
      - models/part-payment-epq.md
      - models/staged-decay-eoq.md
      - models/two-warehouse.md
      - models/textbook.md
      - studies.md
  - Internals:
      - architecture.md
      - kernel.md
      - reference-model.md
      - performance.md
