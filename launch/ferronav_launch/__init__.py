"""The one implementation beneath every launch file. Only `description` needs ROS's `launch`."""
