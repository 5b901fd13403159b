import pytest

from flow.files import open_text, read_text

ODD = ["µ", "Ω", "°", "\u200bµ", "ÄÖÜ§§", "─" * 60, "放大器", "\x1b[0m µ", "“x”", "# coding: gbk µ"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_text_comes_back_however_little_it_is_like_prose(tmp_path, encoding):
    for odd in ODD:
        for text in (odd, f"{odd}\n", f"a: 5{odd}V\n", "r1 a b 1k\n" * 50 + odd):
            text = text.encode(encoding, errors="ignore").decode(encoding)
            (tmp_path / "f").write_bytes(text.encode(encoding))
            assert read_text(tmp_path / "f") == text


@pytest.mark.parametrize("lead", ["", "a", "ab"])
def test_a_long_file_is_known_by_its_start_wherever_that_ends(tmp_path, lead):
    (tmp_path / "f").write_bytes((text := f"µ{lead}" + "−" * 30_000).encode())
    with open_text(tmp_path / "f") as file:
        assert file.read() == text
