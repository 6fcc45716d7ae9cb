"""Spares the JVM the same question over and over.

For each call of a static method, which is each `col` or `lit`, Py4J first asks whether the class exists and
then whether the method does. The answers change only with an import.
"""

from typing import Any

from py4j import protocol

_LASTING_ANSWERS = (protocol.SUCCESS_PACKAGE, protocol.SUCCESS_CLASS, protocol.SUCCESS + protocol.METHOD_TYPE)


def remember_lookups(client: Any) -> None:
    send = client.send_command
    answers: dict[str, str] = {}

    def send_unless_known(command: str, *args: Any, **options: Any) -> Any:
        if command.startswith(protocol.JVMVIEW_COMMAND_NAME):
            answers.clear()
        if not command.startswith(protocol.REFLECTION_COMMAND_NAME):
            return send(command, *args, **options)
        answer = answers.get(command) or send(command, *args, **options)
        if answer.startswith(_LASTING_ANSWERS):
            answers[command] = answer
        return answer

    client.send_command = send_unless_known
