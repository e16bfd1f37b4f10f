"""Random OWL 2 RL ontologies have the same instances and edges here as in owlrl."""

import os
import random

import owlrl
import pytest
from rdflib import OWL, RDF, Graph, URIRef
from support import NS, trig

PREFIXES = f"""PREFIX : <{NS}> PREFIX owl: <{OWL}> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
    PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>\n"""
CLASSES = [f":C{number}" for number in range(7)]
PROPERTIES = [f":p{number}" for number in range(5)]
INDIVIDUALS = [f":i{number}" for number in range(9)]


class Maker(random.Random):
    def restriction(self, condition):
        return f"[ a owl:Restriction ; owl:onProperty {self.choice(PROPERTIES)} ; {condition} ]"

    def several(self, word, part):
        return f"[ a owl:Class ; owl:{word} ({part()} {part()}) ]"

    def subclass(self, depth=2):
        def inner():
            return self.subclass(depth - 1)

        ways = [
            lambda: self.several("intersectionOf", inner),
            lambda: self.several("unionOf", inner),
            lambda: self.several("oneOf", lambda: self.choice(INDIVIDUALS)),
            lambda: self.restriction(f"owl:someValuesFrom {inner()}"),
            lambda: self.restriction("owl:someValuesFrom owl:Thing"),
            lambda: self.restriction(f"owl:hasValue {self.choice(INDIVIDUALS)}"),
        ]
        return self.choice(ways)() if depth and self.random() < 0.5 else self.choice(CLASSES)

    def superclass(self, depth=2):
        def inner():
            return self.superclass(depth - 1)

        one = '"1"^^xsd:nonNegativeInteger'
        ways = [
            lambda: self.several("intersectionOf", inner),
            lambda: self.restriction(f"owl:allValuesFrom {inner()}"),
            lambda: self.restriction(f"owl:allValuesFrom {inner()}"),
            lambda: self.restriction(f"owl:hasValue {self.choice(INDIVIDUALS)}"),
            lambda: self.restriction(f"owl:maxCardinality {one}"),
            lambda: self.restriction(f"owl:maxQualifiedCardinality {one} ; owl:onClass {self.choice(CLASSES)}"),
        ]
        return self.choice(ways)() if depth and self.random() < 0.4 else self.choice(CLASSES)

    def axiom(self):
        p, q, r = self.sample(PROPERTIES, 3)
        trait = self.choice(["Transitive", "Transitive", "Symmetric", "Symmetric", "Functional", "InverseFunctional"])
        both = self.several("intersectionOf", lambda: self.choice(CLASSES))
        others = [
            f"{self.choice(CLASSES)} owl:equivalentClass {both}",
            f"{p} rdfs:domain {self.superclass()}",
            f"{p} rdfs:range {self.superclass()}",
            f"{p} {self.choice(['rdfs:subPropertyOf', 'owl:equivalentProperty', 'owl:inverseOf'])} {q}",
            f"{p} owl:propertyChainAxiom ({q} {r})",
            f"{p} a owl:{trait}Property",
            # owlrl does not compare the last property of a key. Repeating it changes no meaning.
            f"{self.choice(CLASSES)} owl:hasKey ({p} {p})",
        ]
        return self.choice(others) if self.random() < 0.5 else f"{self.subclass()} rdfs:subClassOf {self.superclass()}"

    def assertion(self):
        one, other = self.choices(INDIVIDUALS, k=2)
        ways = [f"a {self.choice(CLASSES)}", f"{self.choice(PROPERTIES)} {other}", f"owl:sameAs {other}"]
        return f"{one} {self.choices(ways, (15, 20, 1))[0]}"

    def ontology(self):
        lines = [self.axiom() for _ in range(self.randint(4, 10))] + [self.assertion() for _ in range(16)]
        return PREFIXES + "".join(f"{line} .\n" for line in lines)


def answers(triples, name=lambda node: node):
    """The memberships and edges of the named individuals."""
    classes, properties, individuals = ({NS[it[1:]] for it in names} for names in (CLASSES, PROPERTIES, INDIVIDUALS))
    return {
        (name(s), p, o if p == RDF.type else name(o))
        for s, p, o in triples
        if s in individuals and (p == RDF.type and o in classes or p in properties and o in individuals)
    }


@pytest.mark.parametrize("seed", range(int(os.environ.get("EDGELORE_SEEDS", "40"))))
def test_instance_answers_agree(server, admin, seed):
    text = Maker(seed).ontology()
    closure = Graph().parse(data=text, format="turtle")
    owlrl.DeductiveClosure(owlrl.OWLRL_Semantics).expand(closure)
    expected = answers(closure, lambda node: min([node, *closure.objects(node, OWL.sameAs)]))

    admin.new_database("generated", {"reasoning.type": "RL", "reasoning.sameas": "FULL"}, trig(text))
    with server.connect("generated") as conn:
        solutions = conn.select("SELECT * { ?s ?p ?o }", reasoning=True)["results"]["bindings"]
    found = [tuple(URIRef(row[name]["value"]) for name in "spo") for row in solutions]
    assert answers(found) == expected, text
    assert len(found) == len(set(found)), text
