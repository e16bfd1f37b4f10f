// The queries that come with the sample.

/** @type {{ name: string, text: string, reasoning: boolean }[]} */
export const QUERIES = [
  {
    name: "Who says so",
    reasoning: false,
    text: `# Braces after a predicate match the properties of that edge.
# Choose Graph below to see them on the edges.
SELECT ?buyer ?supplier ?source ?since ?confidence {
  ?buyer :buysFrom { :source ?source ; :since ?since ; :confidence ?confidence } ?supplier
}
ORDER BY ?confidence
`,
  },
  {
    name: "Doubtful links",
    reasoning: false,
    text: `# An edge between << and >> is a subject like any other.
CONSTRUCT { << ?buyer :buysFrom ?supplier >> ?key ?value } {
  :BikeWorks :buysFrom* ?buyer .
  << ?buyer :buysFrom ?supplier >> :confidence ?confidence ; ?key ?value .
  FILTER(?confidence < 0.8)
}
`,
  },
  {
    name: "Inferred risk",
    reasoning: true,
    text: `# A rule calls a company exposed if one of its links is doubtful.
# Open one of them, switch Reasoning on, and ask "Why?".
SELECT ?company ?name {
  :BikeWorks :dependsOn ?company .
  ?company a :Exposed ; rdfs:label ?name .
}
`,
  },
  {
    name: "Add a claim",
    reasoning: false,
    text: `# An update adds an edge and its properties at once. History shows it afterwards.
INSERT DATA {
  :SaddleCo :buysFrom { :source :Customs ; :since 2025 ; :confidence 0.7 } :RubberCoast
}
`,
  },
];
