"""Normal-form games: their files, their response chain and the dynamics on them."""
