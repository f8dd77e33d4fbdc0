"""The command that gets the pretrained encoder ahead of a run."""

from typing import Any

from restoration.cli.display import say
from restoration.cli.flags import with_settings


@with_settings("encoder_folder")
def download(**options: Any) -> None:
    """Get the pretrained encoder now, for runs that will have no network.

    It goes into the Hugging Face cache, or into --encoder-folder; then give runs the same folder.
    """
    from restoration.encoder import files
    from restoration.settings.recipe import gather

    say(f"Encoder: {files.download(gather(None, options).detection.encoder_folder)}")
