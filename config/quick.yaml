# Every output of the paper's study, from too few replicates to publish.
replicates: 40
