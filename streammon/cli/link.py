from streammon.cli.remote import CaFile, Remote, TokenFile, Url


def link(url: Url = None, token_file: TokenFile = None, ca_file: CaFile = None) -> None:
    """Print a link that opens a running monitor's dashboard, and signs in."""
    from streammon.core.user_state import sign_in_link

    remote = Remote(url, token_file, ca_file)
    remote.get("me")
    print(sign_in_link(remote.url, remote.token))
