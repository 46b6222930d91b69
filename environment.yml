# conda provides Python, and the lock provides the same libraries as ./run installs.
name: syncburst
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - -r requirements.lock
      - -e .
