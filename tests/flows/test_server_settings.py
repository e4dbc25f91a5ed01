from importlib.metadata import version

from flows.prefect_environment import server_environment
from flows.server_database import is_current


def test_the_embedded_server_takes_none_of_the_users_prefect_settings(tmp_path):
    contrary = {
        "PREFECT_SERVER_ANALYTICS_ENABLED": "true",
        "DO_NOT_TRACK": "0",
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": "postgresql+asyncpg://elsewhere/prefect",
        "PREFECT_HOME": "/home/user/.prefect",
        "LANG": "C",
    }
    env = server_environment(contrary, tmp_path, "user:secret")
    assert {name: env.get(name) for name in contrary} == {
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "DO_NOT_TRACK": "1",
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": None,
        "PREFECT_HOME": str(tmp_path),
        "LANG": "C",
    }


def test_a_database_is_current_only_if_present_and_migrated_by_this_prefect(tmp_path):
    (tmp_path / "migrated-to").write_text(version("prefect"))
    assert not is_current(tmp_path)
    (tmp_path / "prefect.db").touch()
    assert is_current(tmp_path)
    (tmp_path / "migrated-to").write_text("3.0.0")
    assert not is_current(tmp_path)
