"""The carbon-climate model: sinks that fill up, uncertain forcing, and the record from 1850."""
