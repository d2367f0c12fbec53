"""The keys, token and certificate that a configuration names, and the rule that exposure needs them."""

from collections import Counter
from functools import partial

from streammon.config.monitor_settings import Config
from streammon.core.addresses import is_loopback, parse_http, zmq_is_local
from streammon.core.errors import InputError
from streammon.transport.network import curve
from streammon.transport.network.credentials import server_tls
from streammon.transport.network.tokens import Tokens

REFUSAL_REASONS = ("host", "origin", "token", "view_only", "key")


class Protection:
    def __init__(self, config: Config) -> None:
        http, zmq = config.http, config.zmq
        self.refused = Counter(dict.fromkeys(REFUSAL_REASONS, 0))
        self.tokens = Tokens(http)
        self.tls = (
            server_tls(http.tls_certificate_file, http.tls_key_file) if http.tls_certificate_file else None
        )
        self.client_keys = curve.client_keys(zmq.client_key_files)
        self.for_bound = self.for_subscribers = None
        if zmq.secret_key_file:
            own = curve.key_pair(zmq.secret_key_file)
            if self.client_keys:
                self.for_bound = partial(curve.serve_with, own=own)
            if zmq.publisher_key_file:
                self.for_subscribers = partial(
                    curve.connect_with, own=own, server=curve.public_key(zmq.publisher_key_file)
                )

        # Each address that other machines can reach, with what it lacks.
        self.exposed = {
            address: "CURVE keys (zmq.client_key_files)"
            for address in filter(None, (zmq.pull, zmq.publish))
            if not (self.client_keys or zmq_is_local(address))
        }
        needs = {
            "a token (http.token_file)": self.tokens.are_configured,
            "TLS (http.tls_certificate_file)": self.tls,
        }
        if not (is_loopback(parse_http(http.address).host) or all(needs.values())):
            self.exposed[http.address] = " and ".join(need for need, met in needs.items() if not met)
        for address, lack in self.exposed.items():
            if not config.allow_unprotected:
                raise InputError(
                    f"{address} would be open to other machines without {lack}; "
                    "to allow that, set allow_unprotected or pass --allow-unprotected"
                )

    def note_refused_key(self) -> None:
        self.refused["key"] += 1
