"""Templates, in the reader's language. They are written in English, and `ja.po` has the Japanese."""

import re
from contextvars import ContextVar
from decimal import Decimal
from functools import partial
from urllib.parse import quote, urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from ryokin.catalog.catalog import Catalog
from ryokin.months import day_in, shift
from ryokin_app.month.obstacles import name_of_kind
from ryokin_app.results import amount_text
from ryokin_console import charts
from ryokin_console.guards import person_of
from ryokin_console.names import names_in, naming
from ryokin_messages.message import LANGUAGES, Language, Message, Phrase, Words, in_words, stored_message, texts_in

_A_YEAR_SECONDS = 365 * 86400
# Whose names the page that is being rendered uses.
_catalog = ContextVar[Catalog]("catalog")


_HOLDS = [code.removeprefix("hold.") for _, code in texts_in("en") if code.startswith("hold.")]


def _number(value: object, *, signed: bool = False) -> str:
    if value is None:
        return "—"
    number = Decimal(str(value))
    return ("+" if signed and number > 0 else "") + amount_text(number)


def _yen(value: object, *, signed: bool = False) -> str:
    return re.sub(r"^([−+]?)(?=[0-9])", r"\1¥", _number(value, signed=signed))


def _month(month: str, language: str) -> str:
    return f"{month[:4]}年{int(month[5:])}月分" if language == "ja" else f"{day_in(month):%B %Y}"


def _day(day: object, language: str) -> str:
    year, month, number = map(int, str(day).split("-"))
    return f"{year}年{month}月{number}日" if language == "ja" else str(day)


def _name_of(family: str, kind: str) -> Message:
    """A later release may have stored a kind that this one has no name for."""
    return stored_message(f"{family}.{kind}", {}, kind)


def _templates(language: Language) -> Environment:
    def say(english: str, **values: object) -> str:
        return Phrase(english, **values).text(language)

    def words(message: Words) -> str:
        return named(in_words(message, language, "console"))

    def named(text: str) -> str:
        return naming(_catalog.get(), language)(text)

    def name(identifier: str) -> str:
        return names_in(_catalog.get(), language).get(identifier, identifier)

    loader = PackageLoader("ryokin_console", "templates")
    templates = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        auto_reload=False,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals.update(t=say, language=language, charts=charts, shift=shift, holds=_HOLDS)
    templates.globals.update(name_of_kind=name_of_kind)
    templates.globals.update(name_of_hold=partial(_name_of, "hold"), name_of_change=partial(_name_of, "change"))
    templates.filters.update(
        words=words,
        named=named,
        name=name,
        day=partial(_day, language=language),
        segment=partial(quote, safe=""),
        number=_number,
        yen=_yen,
        month=partial(_month, language=language),
        minute=lambda at: str(at)[:16].replace("T", " "),
    )
    return templates


_TEMPLATES = {language: _templates(language) for language in LANGUAGES}


def language_of(request: Request) -> Language:
    if request.url.path.startswith("/api/"):
        return "en"
    accepted = re.findall(r"\b(ja|en)\b", request.headers.get("accept-language", ""))
    wishes = request.query_params.get("lang"), request.cookies.get("lang"), *accepted
    return next((known for wish in wishes for known in LANGUAGES if wish == known), "ja")


def page(request: Request, template: str, status: int = 200, view: object = None, **values: object) -> HTMLResponse:
    language = language_of(request)
    other = {"lang": "en" if language == "ja" else "ja"}
    parts = request.app.state.parts
    person = person_of(request)
    if request.method == "GET":
        path = request.url.path
        other_page = f"?{urlencode(dict(request.query_params) | other)}"
    else:
        path, other_page = "/review", f"/?{urlencode(other)}"
    _catalog.set(parts.site.catalog_last_seen)
    values |= {"view": view, "path": path, "query": request.query_params, "in_the_other_language": other_page}
    values |= {"person": person, "may_change": parts.guards.may_change(person), "form_token": parts.guards.form_token}
    response = HTMLResponse(_TEMPLATES[language].get_template(template).render(values), status)
    if request.query_params.get("lang") == language:
        response.set_cookie("lang", language, _A_YEAR_SECONDS, httponly=True, samesite="strict")
    return response
