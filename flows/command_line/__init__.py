"""The grammar and the commands behind `flows.cli`. Those of the service are in `flows.service`."""
