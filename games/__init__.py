"""Games: their models, their response chains and the dynamics on them. No file is read here."""
