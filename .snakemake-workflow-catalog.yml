usage:
  mandatory-flags:
    desc: Run it in an environment where the imblab package is installed.
    flags: ""
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
