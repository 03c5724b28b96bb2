# conda env create -f environment.yml, from the root of a clone.
name: slowness
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.lock
      - -e .
