from streammon.cli.app import main

main()
