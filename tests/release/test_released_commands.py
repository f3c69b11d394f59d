"""A release's commands, flags, JSON keys, routes, metrics, recipes and stations keep working."""

import pytest
from release import describe_commands
from release.using import assert_kept, entries, frozen


def test_every_command_keeps_its_arguments_and_flags(release):
    commands = describe_commands.command_line()
    for name in frozen(release, "command-line"):
        assert_kept(release, "command-line", name, commands.get(name))


@pytest.mark.parametrize(("release", "line"), entries("outputs"))
def test_a_command_keeps_its_exit_status_and_json_keys(release, lab, line):
    assert_kept(release, "outputs", line, describe_commands.output(line))


@pytest.mark.parametrize(("release", "kind"), entries("schemas"))
def test_recipes_and_stations_keep_their_keys_and_choices(release, kind):
    assert_kept(release, "schemas", kind, describe_commands.schema_keys(kind))


def test_the_servers_keep_their_routes_metrics_and_json_keys(release, lab):
    servers = describe_commands.servers()
    for name in frozen(release, "servers"):
        assert_kept(release, "servers", name, servers[name])
