site_name: eddylearn
site_description: Learn RANS turbulence closures from sparse measurements
strict: true
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/site_hooks.py]  # the home page, the navigation and the two references
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: readthedocs
  hljs_languages: [yaml]
markdown_extensions:
  - toc:
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # as GitHub's
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_signature_annotations: true
            separate_signature: true
            show_if_no_docstring: true
            members_order: source
            inherited_members: true
            filters: ["!^_"]
            docstring_options:
              warn_missing_types: false
