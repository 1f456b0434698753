# conda env create -f environment.yml
name: splitcore
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - finufft>=2.5
  - matplotlib>=3.9
  - netcdf4>=1.7.2
  - numba>=0.61
  - numpy>=2.0
  - pillow>=10.0
  - platformdirs>=4.0
  - psutil>=6.0
  - pydantic>=2.11
  - pyyaml>=6.0
  - scipy>=1.14
  - snakemake>=9.20
  - threadpoolctl>=3.5
  - tqdm>=4.66.3
  - xarray>=2025.7.1
  - pip
  - pip:
      - --editable .[test]
