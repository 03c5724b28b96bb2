format: jb-book
root: intro
parts:
  - caption: Your own data
    chapters:
      - file: workbooks/crosswell
  - caption: Reference
    chapters:
      - file: reference/formats
