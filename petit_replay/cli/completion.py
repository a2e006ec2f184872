import click
from click.shell_completion import get_completion_class


@click.command("completion", epilog='\b\nExample, for ~/.bashrc:\n  eval "$(petit-replay completion bash)"')
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def command(context: click.Context, shell: str) -> None:
    """Print the script that completes commands and options in a shell."""
    completer = get_completion_class(shell)
    if completer:
        click.echo(completer(context.find_root().command, {}, "petit-replay", "_PETIT_REPLAY_COMPLETE").source())
