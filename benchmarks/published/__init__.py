"""A module for each source of published figures, whose `reproduce` computes ours."""
