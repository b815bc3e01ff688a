"""What each outlet may draw, and whether a call may be sent. It knows no session, car or clock."""
