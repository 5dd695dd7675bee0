"""A Pluto in software: libiio's network protocol on 127.0.0.1, with the twin behind it."""
