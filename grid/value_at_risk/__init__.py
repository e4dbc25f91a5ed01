"""Value at risk and expected shortfall, from a stored run's sensitivities and a history of quotes."""
