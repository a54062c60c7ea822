title: Tariffbook
author: The Tariffbook authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", _build, README.md, benchmarks, docs, tariffbook, tests]

# The extension executes every page at every build, side by side, and hands Sphinx the results.
execute:
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [colon_fence, deflist, dollarmath, smartquotes]

# The extension adds every other file in this folder.
bibtex_bibfiles: [book/references/papers.bib]

latex:
  latex_engine: xelatex
  use_jupyterbook_latex: false
  latex_documents:
    targetname: tariffbook.tex

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx-mathjax-offline
    - sphinx_exercise
    - sphinx_proof
    - tariffbook.publishing.extension
  config:
    # Notebooks for the browser beside the chapters, each with the function that makes it.
    lite_notebooks: {case-study: "tariffbook.course.pack:practice_notebook"}
    language: en
    default_role: code
    autodoc_member_order: bysource
    autodoc_typehints: none
    napoleon_google_docstring: false
    napoleon_custom_sections: [[Attributes, params_style]]
    napoleon_use_param: false
    napoleon_use_rtype: false
    bibtex_default_style: titles_as_written
    bibtex_reference_style: author_year_round
    math_number_all: false
    numfig_format: {figure: Figure %s, table: Table %s, code-block: Listing %s, section: Section %s}
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    togglebutton_hint: Show
    togglebutton_hint_hide: Hide
    html_copy_source: false
    html_domain_indices: false
    html_use_index: false
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_favicon: book/_static/favicon.svg
    html_context: {default_mode: auto}
    html_theme_options:
      home_page_in_toc: true
      navbar_persistent: []
      search_bar_text: Search the book
      footer_content_items: [author.html]
      use_download_button: false
      use_fullscreen_button: false
      pygments_light_style: a11y-high-contrast-light
      pygments_dark_style: github-dark
    latex_additional_files: [book/_latex/tariffbook.sty]
    latex_domain_indices: false
    latex_table_style: [booktabs]
    latex_elements:
      papersize: a4paper
      pointsize: 11pt
      extraclassoptions: oneside
      figure_align: "!htbp"
      pxunit: 0.61bp
      fncychap: ""
      makeindex: ""
      printindex: ""
      fontpkg: |
        \defaultfontfeatures{Extension=.otf}
        \setmainfont{texgyrepagella}[UprightFont=*-regular, ItalicFont=*-italic,
          BoldFont=*-bold, BoldItalicFont=*-bolditalic]
        \setsansfont{texgyreheros}[UprightFont=*-regular, ItalicFont=*-italic,
          BoldFont=*-bold, BoldItalicFont=*-bolditalic, Scale=0.92]
        \setmonofont{lmmono10-regular}[ItalicFont=lmmono10-italic,
          BoldFont=lmmonolt10-bold, BoldItalicFont=lmmonolt10-boldoblique]
        \defaultfontfeatures{}
      sphinxsetup: >-
        hmargin=2.9cm, vmargin=2.7cm, verbatimwithframe=false, pre_border-radius=0pt,
        VerbatimColor={HTML}{F4F5F6}, InnerLinkColor={HTML}{0B5D8F}, OuterLinkColor={HTML}{0B5D8F}
      preamble: \usepackage{tariffbook}
