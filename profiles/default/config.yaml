# Snakemake reads this for every run.
# What a killed job may have left half written is made again, also by a rule of yours.
rerun-incomplete: true
# The study takes its own lock, which a killed run does not leave behind.
nolock: true
# The default scheduler starts a solver for each decision, and these jobs are short.
scheduler: greedy
# A few lines of progress. Snakemake's whole log is in .snakemake/log.
logger: syncburst
