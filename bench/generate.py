"""Seeded, Wikidata-shaped statements in N-Triples-star, about 40% of them edge properties."""

import random
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

ENTITY = "http://www.wikidata.org/entity/Q"
CLAIM = "http://www.wikidata.org/prop/direct/P"
QUALIFIER = "http://www.wikidata.org/prop/qualifier/"
XSD = "http://www.w3.org/2001/XMLSchema#"
LABEL = "<http://www.w3.org/2000/01/rdf-schema#label>"
TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"

LANGUAGES = ["en", "de", "fr", "es", "ja"]
SYLLABLES = [start + vowel for start in "bdfghklmnprstvz" for vowel in "aeiou"]
PROPERTIES = 400
CLASSES = 2000
# What the rates below come to, so that links can point at entities that come later.
STATEMENTS_PER_ENTITY = 21


class Generator:
    """Entities with a class, labels and claims. A third of the claims have one to four properties."""

    def __init__(self, statements: int, seed: int) -> None:
        self.random = random.Random(seed)
        self.entities = max(statements // STATEMENTS_PER_ENTITY, 1)

    def skewed(self, limit: int) -> int:
        """A number below `limit`; small ones are far more common."""
        return int(limit * self.random.random() ** 3)

    def words(self, count: int) -> str:
        return " ".join("".join(self.random.choices(SYLLABLES, k=3)) for _ in range(count))

    def date(self) -> str:
        year, month, day = (self.random.randint(*span) for span in [(1800, 2025), (1, 12), (1, 28)])
        return f'"{year}-{month:02}-{day:02}"^^<{XSD}date>'

    def value(self, prop: int) -> str:
        """Each property has one kind of value."""
        match prop % 10:
            case 6:
                return self.date()
            case 7:
                return f'"{self.random.randrange(1_000_000)}"^^<{XSD}integer>'
            case 8:
                return f'"{self.random.getrandbits(48):012x}"'
            case _:
                return f"<{ENTITY}{self.skewed(self.entities)}>"

    def qualifier(self, key: str) -> str:
        match key:
            case "source":
                return f"<https://sources.example.org/document/{self.skewed(self.entities // 4 + 1)}>"
            case "confidence":
                return f'"0.{self.random.randint(50, 99)}"^^<{XSD}decimal>'
            case "retrieved":
                time = ":".join(f"{self.random.randrange(limit):02}" for limit in (24, 60, 60))
                return (
                    f'"2024-{self.random.randint(1, 12):02}-{self.random.randint(1, 28):02}T{time}Z"^^<{XSD}dateTime>'
                )
            case _:
                return self.date()

    def entity(self, number: int) -> Iterator[str]:
        subject = f"<{ENTITY}{number}>"
        yield f"{subject} {TYPE} <{ENTITY}{self.skewed(CLASSES)}> .\n"
        for language in LANGUAGES[: self.random.randint(1, 3)]:
            yield f'{subject} {LABEL} "{self.words(2)}"@{language} .\n'
        props = [self.skewed(PROPERTIES) for _ in range(self.random.randint(2, 18))]
        for edge in dict.fromkeys(f"{subject} <{CLAIM}{prop}> {self.value(prop)}" for prop in props):
            yield f"{edge} .\n"
            if self.random.random() < 0.345:
                for key in self.random.sample(
                    ["source", "since", "confidence", "retrieved"], self.random.randint(1, 4)
                ):
                    yield f"<< {edge} >> <{QUALIFIER}{key}> {self.qualifier(key)} .\n"

    def lines(self) -> Iterator[str]:
        number = 0
        while True:
            yield from self.entity(number)
            number += 1


def write(path: Path, statements: int, seed: int) -> int:
    """Writes that many distinct statements, and returns how many of them are edge properties."""
    properties = 0
    with path.open("w", encoding="utf-8") as out:
        for line in islice(Generator(statements, seed).lines(), statements):
            properties += line.startswith("<<")
            out.write(line)
    return properties
