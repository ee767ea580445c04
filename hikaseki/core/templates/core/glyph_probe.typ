// Fails to export as PDF/A when no font has one of the characters.
#set text(font: "Noto Sans JP")
#sys.inputs.data
