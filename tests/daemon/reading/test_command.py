import subprocess
import sys

from .cases import tidy_lines


def pricecast(*arguments):
    command = [sys.executable, "-c", "from pricecast_daemon.cli import main; main()"]
    return subprocess.run([*command, *map(str, arguments)], capture_output=True, text=True)


def test_read_prints_a_tidy_table_and_keeps_notes_out_of_it(tmp_path):
    file = tmp_path / "meter.csv"
    file.write_text("Zeit;Netz;Wert;Zähler\n01/02/2024 01:00;A;1.500;7\n01/02/2024 01:00;B;9;7\n")
    done = pricecast(
        *("read", file, "--timezone", "Europe/Berlin", "--column", "Wert=load"),
        *("--where", "Netz=A", "--date-order", "dmy", "--decimal", ",", "--stamps", "end"),
        *("--interval", "15min", "--unit", "load=kWh"),
    )
    assert done.stdout == "time,load\n2024-01-31T23:45:00Z,6.0\n"
    assert "left out 'Zähler'" in done.stderr


def test_read_answers_a_wrong_flag_with_one_message(tmp_path):
    file = tmp_path / "tidy.csv"
    file.write_text("\n".join(tidy_lines()))
    done = pricecast("read", file, "--timezone", "Berlin")
    assert done.returncode != 0
    assert "--timezone: unknown timezone 'Berlin'" in done.stderr
    assert "Traceback" not in done.stderr


def test_read_uses_the_settings_of_the_files_source(tmp_path):
    config, file = tmp_path / "pricecast.toml", tmp_path / "meter.csv"
    config.write_text(
        '[markets.a]\ntimezone = "Asia/Tokyo"\n'
        'sources = [{ kind = "files", path = "*.csv", columns = { Wert = "load" } }]\n'
    )
    file.write_text("Zeit;Wert\n2024-02-01 09:00;1500\n")
    done = pricecast("--config", config, "read", file, "--unit", "load=kW")
    assert done.stdout == "time,load\n2024-02-01T00:00:00Z,1.5\n"
