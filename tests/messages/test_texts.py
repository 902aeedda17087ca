"""Everything that ryokin says has its English and its Japanese. `make texts` adds what is missing, empty."""

import ast
import re
from string import Formatter
from typing import get_args

import pytest

from ryokin.checks.settings import CHECKS
from ryokin.errors import FINAL_REASONS, Reason
from ryokin_app.month.obstacles import KINDS, NOTES
from ryokin_messages.message import Message, stored_message, texts_in
from testbed.texts import calls_of, codes, phrases

ENGLISH, JAPANESE = texts_in("en"), texts_in("ja")


def parameters_of(text):
    return {name for _, name, _, _ in Formatter().parse(text) if name}


def test_each_code_has_english_and_none_is_left_over():
    assert {code for front_end, code in ENGLISH if front_end is None} == codes()


def test_each_code_and_phrase_has_japanese_and_none_is_left_over():
    assert JAPANESE.keys() == ENGLISH.keys() | {(None, phrase) for phrase in phrases()}


def test_the_japanese_has_the_parameters_of_its_english():
    english = {key: ENGLISH.get(key, key[1]) for key in JAPANESE}
    assert [key for key, text in JAPANESE.items() if parameters_of(text) != parameters_of(english[key])] == []


def test_each_message_is_given_the_parameters_that_its_texts_need():
    lacking = []
    for code, call in calls_of("Message"):
        given = {keyword.arg for keyword in call.keywords} | {"message"}
        needed = {name for (_, other), text in ENGLISH.items() if other == code for name in parameters_of(text)}
        if None not in given and needed - given:
            lacking.append(ast.unparse(call))
    assert lacking == []


def test_each_hold_and_obstacle_has_a_name():
    holds = {*CHECKS, *get_args(Reason)} - FINAL_REASONS
    needed = {f"hold.{hold}" for hold in holds}
    needed |= {f"{family}.{kind}" for family in ("obstacles", "command") for kind in (*KINDS, *NOTES)}
    assert needed <= codes()


def test_only_a_front_ends_own_text_names_a_command_or_a_flag():
    plain = {code: text for (front_end, code), text in ENGLISH.items() if not front_end}
    naming = [code for code, text in plain.items() if re.search(r"`ryokin |(?<![\w-])--[a-z]", text)]
    assert [code for code in naming if not code.startswith("command.")] == ["store.not_utf8"]  # createdb's


def test_a_stored_message_is_put_into_either_language():
    message = Message("adjustment.too_large", total_yen=7165).at("the bill")
    stored = stored_message(**message.record(), english="")
    assert (stored.text("en"), stored.text("ja")) == (message.text("en"), message.text("ja"))
    assert stored.text("ja").startswith("the bill: ")
    assert "7,165" in stored.text("ja")


@pytest.mark.parametrize(("code", "params"), [(None, {}), ("of.a_later_release", {}), ("adjustment.too_large", {})])
def test_a_stored_message_that_this_release_cannot_word_keeps_its_english(code, params):
    assert stored_message(code, params, "as it was {said}").text("ja") == "as it was {said}"
