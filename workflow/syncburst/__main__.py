from syncburst.cli import main

main()
