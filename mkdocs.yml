# The manual as a site: `mkdocs build` writes build/manual. The site loads nothing from the network.
site_name: orpkit
site_dir: build/manual
use_directory_urls: false # Links then work in files on disk too.
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
hooks: [scripts/manual/hooks.py]
theme:
  name: readthedocs
  highlightjs: false # It would come from the network. Pygments colours the code.
  navigation_depth: 3
extra_css: [manual.css]
markdown_extensions:
  - attr_list
  - codehilite: { guess_lang: false }
  - toc: { permalink: "#" }

nav:
  - Start: index.md
  - Lessons:
      - lessons/theorem.md
      - lessons/cuts.md
      - lessons/spreadsheet.md
  - Recipes:
      - recipes/solving.md
      - recipes/planning.md
      - recipes/certificates.md
      - recipes/intervals.md
      - recipes/variants.md
      - recipes/facets.md
      - recipes/theorems.md
      - recipes/cuts.md
      - recipes/decompositions.md
      - recipes/fleets.md
      - recipes/studies.md
      - recipes/notebooks.md
  - Reference:
      - reference/model.md
      - reference/formats.md
      - reference/checking.md
      - reference/limits.md
      - reference/commands.md
      - reference/flags.md # The hooks make this page, and those of the modules below.
      - data/README.md
  - Python:
      - api.md
      - reference/python/model.md
      - reference/python/methods.md
      - reference/python/polyhedra.md
      - reference/python/separators.md
      - reference/python/certificates.md
      - reference/python/decompositions.md
      - reference/python/fleets.md
      - reference/python/files.md
      - reference/python/runs.md
  - Methods:
      - methods/oracle.md
      - methods/certificates.md
      - methods/facets.md
      - methods/theorems.md
      - methods/cuts.md
      - methods/decompositions.md
  - Results:
      - families.md
      - benchmarks.md
      - methods/papers.md
  - Development:
      - extending.md
