"""What every test that starts Ray or Prefect sets first, so that a defect in the product's guards reaches nothing."""

import os

OFFLINE = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled",
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "DO_NOT_TRACK": "1",
}


def offline_environment(home):
    """This process's environment with a new `home`, and without the developer's own cluster or server."""
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("RAY_", "PREFECT_"))}
    return {**inherited, **OFFLINE, "HOME": str(home)}
