format: jb-book
root: intro
parts:
  - caption: Chapters
    numbered: 2
    chapters:
      - file: primer/index
        sections:
          - file: primer/waves
          - file: primer/rays
          - file: primer/anisotropy
          - file: primer/inversion
          - file: primer/notation
          - file: primer/summary
      - file: crosswell/index
        sections:
          - file: crosswell/rays
          - file: crosswell/resolution
          - file: crosswell/regularizers
          - file: crosswell/iteration
          - file: crosswell/barbieri
          - file: crosswell/dom-joao
          - file: crosswell/arrenaes
          - file: crosswell/anisotropy
          - file: crosswell/sweeps
          - file: crosswell/summary
          - file: exercises/crosswell
      - file: vsp/index
        sections:
          - file: vsp/waves
          - file: vsp/inversion
          - file: vsp/bias
          - file: vsp/shale
          - file: vsp/design
          - file: vsp/summary
          - file: exercises/vsp
      - file: oco/index
        sections:
          - file: oco/moveout
          - file: oco/continuation
          - file: oco/slopes
          - file: oco/scans
          - file: oco/horizon
          - file: oco/field
          - file: oco/aluminium
          - file: oco/limits
          - file: oco/summary
          - file: exercises/oco
      - file: stereo/index
        sections:
          - file: stereo/rays
          - file: stereo/resolution
          - file: stereo/algorithm
          - file: stereo/inversion
          - file: stereo/practice
          - file: stereo/summary
          - file: exercises/stereo
      - file: fwi/index
        sections:
          - file: fwi/waves
          - file: fwi/gradient
          - file: fwi/multiscale
          - file: fwi/radiation
          - file: fwi/inversion
          - file: fwi/crosstalk
          - file: fwi/elastic
          - file: fwi/crime
          - file: fwi/summary
          - file: exercises/fwi
      - file: records/index
        sections:
          - file: records/picking
          - file: records/hammer
          - file: records/layers
          - file: records/refraction
          - file: records/field
          - file: records/radar
          - file: records/summary
          - file: exercises/records
      - file: line/index
        sections:
          - file: line/slopes
          - file: line/migration
          - file: line/marmousi
          - file: line/wells
          - file: line/summary
          - file: exercises/line
      - file: workbooks/index
        sections:
          - file: workbooks/first-breaks
          - file: workbooks/refraction
          - file: workbooks/crosswell
          - file: workbooks/vsp
          - file: workbooks/oco
          - file: workbooks/slopes
          - file: workbooks/stereo
          - file: workbooks/fwi
          - file: workbooks/migrate
          - file: workbooks/line
          - file: reference/library
  - caption: Reference
    chapters:
      - file: reference/teaching
      - file: reference/commands
      - file: reference/clusters
      - file: reference/formats
      - file: reference/api
        sections:
          - file: reference/api/velocity
          - file: reference/api/survey
          - file: reference/api/io
          - file: reference/api/processing
          - file: reference/api/picking
          - file: reference/api/refraction
          - file: reference/api/crosswell
          - file: reference/api/vsp
          - file: reference/api/oco
          - file: reference/api/stereo
          - file: reference/api/fwi
          - file: reference/api/migration
          - file: reference/api/workflows
          - file: reference/api/rays
          - file: reference/api/waves
          - file: reference/api/inverse
          - file: reference/api/media
          - file: reference/api/models
          - file: reference/api/cluster
          - file: reference/api/plot
          - file: reference/api/explore
          - file: reference/api/record
          - file: reference/api/workbooks
          - file: reference/api/former
      - file: reference/record
      - file: reference/errata
      - file: reference/benchmarks
      - file: reference/contributing
      - file: reference/glossary
      - file: reference/bibliography
