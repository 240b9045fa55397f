"""An inbox on an S3 or SFTP server, reached through fsspec. Nothing there is ever changed."""
