"""What a run hands over: its findings in words, the HTML report and the folder. It only renders stored results."""
