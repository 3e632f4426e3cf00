from sqlalchemy import Engine, event

from assets.definitions import partitions
from orchestration.execution.instance import add_partition, open_instance
from tests.support import configure
from warehouse.home import Home


def test_a_partition_that_another_process_adds_meanwhile_is_no_error(tmp_path):
    home, rivals = Home(configure(tmp_path / "home")), []

    def come_between(_connection, _cursor, statement, *_):
        if statement.startswith("INSERT INTO dynamic_partitions") and not rivals:
            rivals.append(statement)
            other.add_dynamic_partitions(partitions.NAME, ["T"])

    with open_instance(home) as instance, open_instance(home) as other:
        event.listen(Engine, "before_cursor_execute", come_between)
        try:
            add_partition(instance, "T")
        finally:
            event.remove(Engine, "before_cursor_execute", come_between)
        assert rivals
        assert instance.get_dynamic_partitions(partitions.NAME) == ["T"]
