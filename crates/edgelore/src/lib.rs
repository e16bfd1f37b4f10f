//! A knowledge-graph database for facts about facts.
