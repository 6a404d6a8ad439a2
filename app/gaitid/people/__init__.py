"""People: enrolment from files and live, their galleries, and filling the cache."""
