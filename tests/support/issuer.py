"""An OAuth issuer on loopback: a token endpoint, and the key with which Kafka checks its tokens."""

import json
import ssl
import time
import uuid
from base64 import b64decode, urlsafe_b64encode
from contextlib import contextmanager
from urllib.parse import unquote_plus

from aiohttp import web
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, rsa

from deploy.kafka.local_kafka import QUICK_START
from tests.support.feeding import serving

ISSUER, AUDIENCE = "https://issuer.example", "kafka"
SECRET = "right horse:7+%é"
"""Every client's. It has characters that RFC 6749 wants encoded."""


def _encoded(data):
    return urlsafe_b64encode(data).decode().rstrip("=")


def new_key():
    return rsa.generate_private_key(65537, 2048)


class Issuer:
    def __init__(self):
        self.key = new_key()
        self.token_url = self.keys_url = None
        self.reset()

    def reset(self):
        self.lifetime = 3600
        self.claims = {}
        self.answer = None
        """A status and a body with which to answer in place of a token."""
        self.requests = []
        """The client and the form of each."""

    def sign(self, subject, key=None, **claims):
        now = int(time.time())
        usual = {"iss": ISSUER, "aud": AUDIENCE, "iat": now, "exp": now + self.lifetime}
        payload = usual | {"sub": subject, "jti": uuid.uuid4().hex} | self.claims | claims
        parts = {"alg": "RS256", "typ": "JWT", "kid": "one"}, payload
        signed = ".".join(_encoded(json.dumps(part).encode()) for part in parts)
        signature = (key or self.key).sign(signed.encode(), padding.PKCS1v15(), hashes.SHA256())
        return f"{signed}.{_encoded(signature)}"

    async def give_keys(self, _):
        modulus = _encoded(self.key.public_key().public_numbers().n.to_bytes(256))
        key = {"kty": "RSA", "kid": "one", "use": "sig", "alg": "RS256", "n": modulus, "e": "AQAB"}
        return web.json_response({"keys": [key]})

    async def give_token(self, request):
        basic = b64decode(request.headers["Authorization"].removeprefix("Basic ")).decode()
        client, secret = map(unquote_plus, basic.split(":"))
        self.requests.append((client, dict(await request.post())))
        if self.answer:
            return web.Response(status=self.answer[0], text=self.answer[1])
        if secret != SECRET:
            refusal = {"error": "invalid_client", "error_description": f"{secret} is wrong"}
            return web.json_response(refusal, status=401)
        token = {"access_token": self.sign(client), "token_type": "Bearer"}
        return web.json_response(token | {"expires_in": self.lifetime})

    def broker_options(self):
        """For `running_cluster`: Kafka's own validator, which ends a session with its token."""
        listener = "listener.name.sasl_ssl.oauthbearer.sasl"
        package = "org.apache.kafka.common.security.oauthbearer"
        allowed = f"-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls={self.keys_url}"
        properties = {
            "sasl.enabled.mechanisms": "OAUTHBEARER",
            f"{listener}.jaas.config": f"{package}.OAuthBearerLoginModule required;",
            f"{listener}.server.callback.handler.class": (
                f"{package}.OAuthBearerValidatorCallbackHandler"
            ),
            "sasl.oauthbearer.jwks.endpoint.url": self.keys_url,
            "sasl.oauthbearer.expected.issuer": ISSUER,
            "sasl.oauthbearer.expected.audience": AUDIENCE,
            "connections.max.reauth.ms": 3_600_000,
        }
        return {"properties": properties, "java_options": [*QUICK_START, allowed]}


@contextmanager
def running_issuer(certificates):
    issuer, tokens, keys = Issuer(), web.Application(), web.Application()
    tokens.router.add_post("/token", issuer.give_token)
    keys.router.add_get("/keys", issuer.give_keys)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificates.server)
    with serving(tokens, tls=tls) as secure, serving(keys) as plain:
        issuer.token_url, issuer.keys_url = f"{secure}/token", f"{plain}/keys"
        yield issuer
