"""One JSON object a line, on standard error."""

import logging
import sys

import structlog
from structlog.typing import Processor

from ryokin_messages.message import Message


def configure_logs(level: str) -> None:
    stamp: list[Processor] = [structlog.processors.add_log_level, structlog.processors.TimeStamper("iso")]
    render = structlog.processors.JSONRenderer(ensure_ascii=False)
    structlog.configure(
        processors=[*stamp, render],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
    )
    # The libraries' own warnings take the same form. Their debug lines could quote a command's data.
    handler = logging.StreamHandler(sys.stderr)
    tidy = structlog.stdlib.ProcessorFormatter.remove_processors_meta
    processors: list[Processor] = [tidy, structlog.processors.format_exc_info, render]
    handler.setFormatter(structlog.stdlib.ProcessorFormatter(foreign_pre_chain=stamp, processors=processors))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)


def for_the_log(message: Message) -> str:
    """Logs stay English. Their readers have the command line, and so get its next step."""
    return message.text("en", "cli")
